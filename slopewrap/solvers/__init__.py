"""The bundled mechanics, and the protocol by which any solver is called."""
