"""The compiled inner loops. They work in place on the records of `layout`, and allocate nothing."""
