"""Answers billing systems and operators."""
