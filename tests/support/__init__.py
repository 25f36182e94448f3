"""Random problems, their XML, and statistical verdicts."""
