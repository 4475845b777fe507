"""The standard suite, which ranks estimators or warm-up rules on fixed processes."""
