"""What the tests, the fuzzer and the golden streams share."""
