"""The optional local page. It is served by a process of its own, so that it cannot slow a step."""
