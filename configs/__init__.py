"""The starter project and the generated JSON Schema."""
