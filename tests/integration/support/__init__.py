"""Real and scripted servers on loopback, and clients to ask them with. The fixtures are in conftest.py."""
