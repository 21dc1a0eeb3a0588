"""Lab Streaming Layer: the only room that uses pylsl."""
