"""The pass quantify."""
