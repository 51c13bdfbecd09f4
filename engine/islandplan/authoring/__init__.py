"""`init`, `import` and `synth`: the only code that changes a scenario."""
