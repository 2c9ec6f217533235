"""An actor: rest face, personal blend shapes, texture and eyes, and what is solved with them."""
