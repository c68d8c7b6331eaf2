"""The models of Limen's answers, and the errors that users see."""
