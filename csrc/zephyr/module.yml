name: pytracker
build:
  cmake: .
