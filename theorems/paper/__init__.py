"""The statements of "Clipped or Unclipped?". Each cites the paper's labels.

The paper leaves its constants unspecified. The explicit ones come from following its proofs.
"""
