from regrasp_edge.cli import main

raise SystemExit(main())
