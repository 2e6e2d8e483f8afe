"""Jobs, files, declarations and the rules that authorize them."""
