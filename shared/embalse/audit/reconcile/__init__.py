"""Sets the operator's figures beside ours."""
