// The source distribution has no extmod/, and py/ needs nothing from this header here.
