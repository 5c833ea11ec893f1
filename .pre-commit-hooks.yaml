- id: certbp-check
  name: certbp check
  description: Verify changed certificates in exact arithmetic.
  entry: certbp check
  language: python
  files: \.cert\.json(\.gz)?$
