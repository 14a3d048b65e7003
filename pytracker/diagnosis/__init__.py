"""Does a log agree with its survey, and if not, why not?

The check uses no track and no calibration, since neither can be trusted when the set-up is wrong.
"""
