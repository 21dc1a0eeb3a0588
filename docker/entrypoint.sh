# Numba reads a cache only from a folder that it can write to, and the image's own is read-only.
mkdir -p "$NUMBA_CACHE_DIR" && cp -R "${0%/*}/../kernels/." "$NUMBA_CACHE_DIR" ||
    echo "warning: Cannot write $NUMBA_CACHE_DIR, so the start is slow; add --tmpfs /tmp." >&2
exec "$@"
