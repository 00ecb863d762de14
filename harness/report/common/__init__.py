"""What all reports share: pages, figures' style, and safe CSV."""
