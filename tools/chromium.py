"""How tests and benchmarks start headless Chromium: with no GPU, and no traffic of its own."""

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
