"""Inference for any likelihood. Nothing here knows what a lifetime is.

ψ is the interest parameter and λ the nuisance parameters, ℓ the log-likelihood, U the score, and j
and i the observed and expected information. The restricted MLE maximises ℓ over λ at a given ψ.
These names mean the same throughout:

theta       θ: all the parameters, in a form that only the model's `Chart` reads.
numbers     The parameters as the user sees them, fixed ones too, in one vector.
position    ψ on the scale that searches use, such as its log.
distance    A position less that of the estimate.
focus       ψ as a function of θ. Without one, ψ is the model's first coordinate.
profile     A likelihood with its data, and a focus.
adjustment  A function of a `Point` that is added to the profile log-likelihood; None adds nothing.
mle         The MLE in the model's own chart: an `Estimate`, or just its θ where typed `Theta`.
own         The estimate by the fit's method. A chart that is "own" is the model's, with no focus.
climb       A state of Newton's method. Once that has converged, its `trial` is the maximum.
search      The solvers' tolerance and options, a `Search`.
skip        True where a result is not needed, so that no steps are spent on it.
known       The sample's `Status` so far. Unless it is OK, searches are skipped and it is passed on.
"""
