from coarea._cli import main

raise SystemExit(main())
