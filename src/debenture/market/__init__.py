"""Market conventions, which know nothing of a firm: calendars, curves, yields and standard CDS."""
