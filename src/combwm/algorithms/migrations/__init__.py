"""Reading learners that earlier versions of the file format hold."""
