"""Three state-space models, each checked against something that shares no code with jaxsmc."""
