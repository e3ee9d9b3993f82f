"""The workbench: a local page over the workflows. It has no physics, and knows no method by name."""
