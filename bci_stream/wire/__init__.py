"""What goes over ZeroMQ. Nothing here imports more than pyzmq and msgpack."""
