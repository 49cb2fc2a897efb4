"""The transformation for any model with a finite distribution."""
