"""`python -m baton NAME`: serves the protocol that a script or a notebook has packed for it."""

from ._serving import packed, server

server.serve(packed.load())
