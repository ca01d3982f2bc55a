"""What the launching process does for cameras on other machines."""
