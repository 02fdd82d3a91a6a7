"""People × recipes comparisons."""
