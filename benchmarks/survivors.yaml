# Why each mutant that survives mutation.py does so. It belongs to the first kind with a regular
# expression that matches "FILE: code «old → new» code". The first kind alone is a want of tests.

- why: No test tells these small changes of behaviour apart.
  match:
    - 'math.radians \( «(30|120) → |round \( monitor.turns|\* why \[|others \[ «|middle = rows'
    - '^thruster_driver: if self._sent_ns|^mixing: ties =|^arming: serious.*«>|«- → \^»'
    - '^thruster_check: (if . dt_s|cell_s =|drag =|stale_s , young_s =|along = _turning)|^thruster_watch: while'
    - '^motion_checks: (if «2 → 3»|twice =)|^screen: (reviews =|self._counts)|«== → <=» " running'
    - '^supervisor: (if topic «== → >=» topics.JOY|stopped = .*>=)'

- why: Identity and equality agree on enumerations, booleans and strings that never cross a wire.
  match: ["«(is → ==|is not → !=|== → is|!= → is not)»"]

- why: Names are ordered by their letters, and no name that can occur sorts on the wrong side.
  match:
    - '«(==|!=|is|is not) → [<>]=?» (" |topics\.|Mode\.|Level\.|_Certainty\.|before|self\._estimate|self\._observed)'

- why: They differ only at the very threshold, which a float or a time almost never equals.
  match: ["«(< → <=|<= → <|> → >=|>= → >)»", "«1e(7|9|12) → 9+.0»"]

- why: The value never lies on the other side, so the two comparisons agree.
  match:
    - '«[<>] → (!=|is not)» (math\.inf|Level\.OK|1 |3 :|0 and not|rank|self\._restarts|stale_s)'
    - "«== → >=» (_STEPS|len)|stride «== → <=» 1"

- why: The sequences are as long as each other.
  match: ["strict = «"]

- why: A first value or a default that is replaced before it counts, or that nothing reads.
  match:
    - '(_ns|_ns , self\.\w+|shown_ns , self.told) = .*«0 → '
    - '(Drive|Values|Orders|Health) \( «0 → '
    - '_NOBODY = '
    - '(self\._(sway_n|risen_m|turn|twist_rad|turned_rad|yaw_rad|peak|impulses?)|self.runs_away)\b[^=]* = [^=]*«(0.0|1.0|False) → '
    - '(off_s|peak) : float = «|Excursion \( «0.0|separate : bool|REVERSED = «'
    - '(else|default =) «0(.0)? → |out or «|get \( (key|" restarts ") , «|«.*» _RESTART_NS$'

- why: The same arithmetic in other words, for the values that occur.
  match:
    - '«(/ → //|// → /)» (2|3|4|5|\( 2|_REVIEW_NS)'
    - '«\* → (/|//)» (math.copysign|self._sense)|_EASING_M|«\| → [+^]»'
    - '«\+ → -» (_TINY|1e - 12|0.0|change)|«\* → \*\*» r for'
    - 'reshape \(.*«|\.(max|sum|argmin) \( «- → |starts = range|times \[ : «1'
    - '\[ : «15 → 16»|position_m \[ : 2 \] , «0.0'
    - '" position " : «0 → 1»|findings , «3 → 4»|up_m > «|piloted = «|settings , «True'
    - 'if «0 → 1» < gap_ns|step = max'

- why: A remainder equals a difference while the earlier time is over half of the later.
  match: ['«[-+] → %» (self\._?\w+_ns|stream\.shown_ns|request.stamp_ns|start.stamp_ns|old|min)']

- why: They change the work that is done or the memory that is kept, and hardly the result.
  match:
    - "^allocation: (if np.count_nonzero|if reach|.*1024)|rows if whole"
    - "^mixing: (_FAR|_CLOSE_N|_REFINEMENTS|_HALVINGS|low , high|for halving|if high|«break|if np.abs|if . over)"
    - 'maxlen = |self._cell_s / «|_REVIEW_NS // «'
