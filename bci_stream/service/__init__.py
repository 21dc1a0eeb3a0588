"""The live loop: LSL in, the engine, ZeroMQ out."""
