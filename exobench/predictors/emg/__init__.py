"""What `gp-ssm` and `bpnn` share: muscle activation from EMG, and their trained models."""
