# The papers' assumptions: every quote is dealt on, and the curve is straight between tenors and never in doubt.
# The studies use them. For a run, copy these three lines into its config, or add `extends: paper.yaml`.
quotes: all
interpolation: {method: linear, doubt_sd: 0}
convexity: none
