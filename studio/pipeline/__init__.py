"""The stage runner, and the stages that it runs."""
