__version__ = "0.1.0"
from .certificate import Certificate, check
from .certifying import certify
from .problem import Problem
from .verdict import Verdict
