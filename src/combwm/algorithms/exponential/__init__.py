"""The learners built on exponential weights: COMBWM, COMBAND, Exp2, AdaCombWM and Guarded."""
