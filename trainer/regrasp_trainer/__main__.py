from regrasp_trainer.cli import main

raise SystemExit(main())
