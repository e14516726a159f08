"""The paper's model on photographs."""
