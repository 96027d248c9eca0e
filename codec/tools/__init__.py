"""What is built on the codec: `bench`, `inspect`, `train`, `cut` and parallel encoding."""
