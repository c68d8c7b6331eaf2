"""One study, whole, in one file: a zip of JSON and of its simulator's files, with no pickle.

`layout` says what the file holds, `writing` makes one, `reading` checks one, and `importing` puts
what was read into a store.
"""
