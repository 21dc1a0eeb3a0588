"""The browser console. It is a client of the service, and never shares a process with it."""
