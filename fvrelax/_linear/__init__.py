"""The linear systems of Patankar steps, solved without a subtraction. Private.

Divide each flow by the denominator σ of the unknown that it leaves, and call that a rate. A
Patankar system then says that what unknown j keeps and sends equals what it had and receives:

    (keep_j + Σ_i rate_ij) x_j = rhs_j + Σ_k rate_jk x_k,      keep_j = 1 + sink_j/σ_j.

Eliminating an unknown passes its flows on to its neighbours and leaves a system of the same form.
`keep`, the column sum, is carried along, and each pivot is rebuilt from it as on the left above
(Grassmann, Taksar and Heyman, Oper. Res. 33, 1985). Nothing is subtracted, so the solution is
non-negative in floating point and keeps mass to rounding, however long the step.
"""
