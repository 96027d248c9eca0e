"""One frame on its way through the codec, and the state that frames share."""
