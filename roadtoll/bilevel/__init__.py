"""m-BLEAQ and the nested baseline, for any bilevel problem."""
