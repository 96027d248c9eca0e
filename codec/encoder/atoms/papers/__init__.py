"""The searches and matchers of the papers. docs/papers.md gives their claims and our figures."""
