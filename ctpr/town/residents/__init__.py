"""Who is served: the homes, where each puts out its waste today, and the candidates that it can walk to."""
