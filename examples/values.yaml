image:
  name: shop
  tag: '1.4'  # pinned for the release
ports: [80, 443]
